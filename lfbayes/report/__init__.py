"""Reports as HTML pages and folders of files. Nothing here fits anything."""
