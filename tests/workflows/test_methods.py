"""One interface and one registry, as a user's own estimator meets them."""

import json
import re
from dataclasses import dataclass

import optax
import pytest
from helpers import BREAM_FILE
from numpyro.infer import HMC

import lfbayes
from lfbayes import Elefan, InputError, ModalProgression, Slca
from lfbayes.cli.model_options import ModelOptions
from lfbayes.cli.options import DataOptions
from lfbayes.runtime.progress import progress_bar
from lfbayes.workflows.methods import BUILT_IN, METHODS, Method

OWN = """
from dataclasses import dataclass
import lfbayes

@dataclass(frozen=True, kw_only=True)
class Longest(lfbayes.Estimator):
    K: float = 0.5

    def fit(self, data, *, seed):
        estimate = {"Linf": data.edges[-1], "K": self.K + seed}
        return lfbayes.Fit(title="A guess", method="longest", data=data, estimate=estimate)
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    (tmp_path / "own_estimator.py").write_text(OWN)
    monkeypatch.syspath_prepend(tmp_path)
    from own_estimator import Longest

    lfbayes.register_method("longest", Longest)
    yield Longest
    del METHODS["longest"]


def model_file(folder, text):
    (folder / "model.toml").write_text(f"format_version = 1\n{text}")
    return folder / "model.toml"


def test_a_users_estimator_serves_python_files_comparisons_and_the_command(
    own, bream, run, tmp_path
):
    assert lfbayes.fit(bream, own(K=0.3), seed=1).growth == lfbayes.Growth(bream.edges[-1], 1.3)
    assert lfbayes.read_model(model_file(tmp_path, 'method = "longest"\nK = 0.7')) == own(K=0.7)
    assert lfbayes.compare_methods(bream, ["longest"], progress=False).estimate == {"longest": 0.5}
    status, out, _ = run("fit", BREAM_FILE, "--method", "own_estimator:Longest", "--json")
    assert status == 0
    assert json.loads(out)["estimate"]["K"] == 0.5
    with pytest.raises(InputError, match="Longest cannot bootstrap"):
        lfbayes.bootstrap(bream, own())


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_name_means_the_same_in_a_file_and_on_the_command_line(name, tmp_path):
    from_file = lfbayes.read_model(model_file(tmp_path, f'method = "{name}"'))
    assert from_file == ModelOptions(method=name).build(DataOptions())
    assert isinstance(from_file, lfbayes.Estimator)


def test_the_commands_options_override_a_model_file(tmp_path):
    file = str(model_file(tmp_path, 'method = "elefan"\nwindow = 7'))
    assert ModelOptions(method="elefan_ga", model=file).build(DataOptions()) == Elefan(
        window=7, search="genetic"
    )
    built = ModelOptions(curve="gompertz", selection=["domed"]).build(DataOptions())
    assert built == lfbayes.CohortModel(curve="gompertz", selection="domed")
    with pytest.raises(InputError, match="--pulses needs --method likelihood"):
        ModelOptions(model=file, pulses=2).build(DataOptions())


def test_a_model_file_cannot_import_code(own, tmp_path):
    with pytest.raises(InputError, match="the method cannot be"):
        lfbayes.read_model(model_file(tmp_path, 'method = "own_estimator:Longest"'))


AGES = lfbayes.AgedFish(length=[16.0, 27, 33], age=[1.0, 2, 3])


@pytest.mark.parametrize(
    ("verb", "model", "options", "message"),
    [
        ("fit", Slca(), {"optimizer": optax.adam(0.1)}, "optimizer"),
        ("fit", ModalProgression(), {"optimizer": optax.adam(0.1)}, "optimizer"),
        ("fit", Elefan(search="annealing"), {"optimizer": optax.adam(0.1)}, "optimizer"),
        ("fit", Elefan(search="genetic"), {"optimizer": optax.adam(0.1)}, "optimizer"),
        ("fit", Slca(), {"ages": AGES}, "with ages, tags or marks"),
        ("sample", Elefan(), {"warmup": 100}, "warmup"),
        ("sample", Elefan(), {"kernel": HMC}, "kernel"),
        ("sample", Slca(), {}, "only a point estimate. Use fit"),
        ("bootstrap", None, {"ages": AGES}, "Use fit or sample"),
        ("prior_predictive", Elefan(), {}, "predicts no counts"),
    ],
)
def test_what_a_method_cannot_use_is_refused(bream, verb, model, options, message):
    with pytest.raises(InputError, match=message):
        getattr(lfbayes, verb)(bream, model, **options)


def test_a_sampler_of_several_stages_shows_one_bar_that_never_goes_back(bream, capsys):
    @dataclass(frozen=True)
    class Staged(lfbayes.Estimator):
        def sample(self, data, *, progress):
            for label in ("Resampling", "Tempering"):
                with progress_bar(label, progress) as report:
                    report(1.0)
            return lfbayes.Fit(title="", method="staged", data=data, estimate={})

    lfbayes.sample(bream, Staged())
    shown = capsys.readouterr().err
    shares = [int(share) for share in re.findall(r"(\d+)%", shown)]
    assert shares == sorted(shares)
    assert shares[-1] == 100
    assert "Tempering" in shown


def test_a_faulty_estimator_or_name_is_refused(bream, run):
    @dataclass(frozen=True)
    class Careless(lfbayes.Estimator):
        def fit(self, data):
            return {"K": 0.5}

    @dataclass(frozen=True)
    class Needy(lfbayes.Estimator):
        K: float

    with pytest.raises(InputError, match="Needy needs K"):
        Method(Needy).build()
    with pytest.raises(InputError, match="returned a dict"):
        lfbayes.fit(bream, Careless())
    with pytest.raises(InputError, match="own methods"):
        lfbayes.register_method("elefan", Careless)
    with pytest.raises(InputError, match="not an estimator"):
        lfbayes.register_method("careless", Careless())
    for name, message in (
        ("elephant", "Choose from: likelihood"),
        ("json:loads", "not an estimator"),
    ):
        status, _, error = run("fit", BREAM_FILE, "--method", name)
        assert status == 2
        assert message in error
