/* ESP as a plain C loop, for classes of even width: the yardstick of elefan_speed.py. */

#include <math.h>

void esp(int curves, const double (*growth)[5], int samples, int classes, const double *phase,
         const double *scores, const double *height, const int *first, double lowest, double width,
         double *totals) {
    const double turn = 2 * M_PI;
    for (int curve = 0; curve < curves; curve++) {
        const double *g = growth[curve];
        const double Linf = g[0], K = g[1], t_anchor = g[2], C = g[3], ts = g[4];
        const double yearly = exp(-K), oldest = ceil(log(20) / K);
        const double wave_at_birth = sin(turn * (t_anchor - ts));
        double total = 0;
        for (int sample = 0; sample < samples; sample++) {
            double age = phase[sample] - t_anchor - floor(phase[sample] - t_anchor);
            double wave = sin(turn * (phase[sample] - ts)) - wave_at_birth;
            double decay = exp(-K * (age + C * wave / turn)), paid = 0;
            int younger = -1;
            for (; age <= oldest; age++, decay *= yearly) {
                int hit = (int)floor((Linf * (1 - decay) - lowest) / width);
                if (hit < 0) continue;
                if (hit >= classes) break;
                int cell = sample * classes + hit;
                if (younger >= first[cell]) {
                    total += height[cell] - paid;
                    paid = height[cell];
                } else {
                    total += paid = scores[cell];
                }
                younger = hit;
            }
        }
        totals[curve] = total;
    }
}
