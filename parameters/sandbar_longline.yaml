# yaml-language-server: $schema=parameters.schema.json
# A research survey, standardized with every default of the method. Make its paper with
#
#     cpue run parameters/sandbar_longline.yaml
#
# Only species, survey, data and catch are required; docs/parameters.md lists every key.
# Paths are relative to this file. The data are simulated, by simulate/sandbar_longline.py.

# ---- The paper ----
species: Sandbar Shark
scientific_name: Carcharhinus plumbeus
survey: Simulated Bottom Longline Survey
authors: [The cpue developers]
affiliations: [The cpue project]
document_number: EXAMPLE-WP-01
simulated: true              # the cover says so; remove this line for real data
sampling_unit: station       # what the paper calls a row of the data

text:                        # your own Markdown, or the path of a .md file
  introduction: >
    Sandbar Sharks grow slowly and mature late, so an assessment leans on long series that do not depend on the
    fishery. This example imitates one: a research survey of the shelf of the southeastern United States.
  survey_design: >
    In most summers, stations were drawn at random in four areas and three depth strata between 9 and 366 m. A line of 100
    hooks soaked for about an hour at each. J hooks gave way to circle hooks between 2004 and 2009. In 2018 the annual
    survey was cut short, and stations of a supplemental survey of the Gulf, run with the same gear, were added.
  discussion: >
    The simulation made the stock increase after 2014, and made the chance of a catch depend on area and depth but not
    on hook type. The true index comes with the data, for comparison with [the estimate](#table-index).

# ---- The sets ----
data:                        # a row a station; the sources are stacked
  - path: data/sandbar_longline_annual.csv
    keep: month in [6, 7, 8, 9]
    reason: annual survey, outside its season of June to September
  - path: data/sandbar_longline_supplement.csv
    rename: {depth_m: depth}           # this file's name: the common name
    constants: {hook: C}               # a column that this file lacks
    keep: month == where(area == "East", 8, 9)
    reason: supplemental survey, outside August in the Eastern Gulf or September elsewhere

catch: sandbar
effort: hooks * soak_minutes / 60
effort_units: hook hours
per: 100                     # CPUE = catch / effort x per
cpue_units: sharks per 100 hook hours

filters:                     # applied in order; the paper counts what each leaves out
  - keep: depth <= 183
    reason: deeper than the species' range

lengths:                     # a row a fish
  data: data/sandbar_longline_fish.csv
  join: [year, station]
  length: fork_length
  label: fork length
  units: mm
  estimated: method == "estimated"

# ---- The model ----
variables:                   # candidates for both submodels; year is always in
  depth: {type: continuous, units: m}
  area:
    groups: {Atlantic: Atlantic, Eastern Gulf: East, Central Gulf: Central, Western Gulf: West}
  hook:
    label: hook type
    groups: {Circle hook: C, J hook: J}

# These are the defaults (docs/method.md).
selection: backward
alpha: 0.05
margins: {binomial: equal, positive: observed}
variance: independent
