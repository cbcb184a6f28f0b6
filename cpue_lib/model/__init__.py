"""Sets and model settings in, a frozen result out. Nothing here knows of files, plots or wording."""
