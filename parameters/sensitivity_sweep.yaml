# yaml-language-server: $schema=parameters.schema.json
# One species under several settings. The report overlays each run on the first:
#
#     cpue sweep parameters/sensitivity_sweep.yaml --fit-only
#
species: Sandbar Shark
survey: Simulated Bottom Longline Survey
authors: [The cpue developers]
simulated: true

data: data/sandbar_longline_annual.csv
catch: sandbar
effort: hooks * soak_minutes / 60
per: 100
cpue_units: sharks per 100 hook hours
filters:
  - {keep: depth <= 183, reason: deeper than the species' range}
variables:
  depth: {type: continuous, units: m}
  area: {}
  hook: {}

runs:                        # filters are added to those above; any other key replaces, and may be dotted
  base: {}
  gulf_only:
    filters: [{keep: area != "Atlantic", reason: outside the Gulf}]
  depth_classes:
    variables.depth: {breaks: [30, 55, 110], units: m}
grid:                        # each run is made with each of these
  margins.binomial: [equal, observed]
