# yaml-language-server: $schema=parameters.schema.json
# Indices of the young and the adults from subsamples of the catch, with length and age compositions.
# The data are simulated, by simulate/croaker_trawl.py.
species: Atlantic Croaker
scientific_name: Micropogonias undulatus
survey: Simulated Coastal Trawl Survey
authors: [The cpue developers]
document_number: EXAMPLE-WP-10
simulated: true
text:
  survey_design: >
    Each autumn, 80 tows of about 20 minutes were placed at random in three depth strata. Every croaker was counted.
    Up to ten from a tow were measured and sexed, and the first four of those were aged.

data: data/croaker_trawl_tows.csv
sampling_unit: tow
catch: number
effort: minutes
effort_units: minutes
per: 20
cpue_units: fish per 20 minutes

lengths:
  data: data/croaker_trawl_fish.csv
  join: [tow]
  length: length
  label: total length
  units: cm
  sex: sex
  age: age
  raise_to: number           # only some of each catch was measured
compositions:
  lengths: {from: 10, to: 38, by: 2}
  ages: {from: 0, to: 5}
  fish_per_set: 2

area: stratum
variables:
  stratum: {}
selection: none
terms: [stratum]
margins: predicted
strata: {variable: stratum, areas: {Inshore: 2000, Middle: 3500, Outer: 5500}}

analyses:
  young: {lengths.size: length < 17, size_class: young}
  adult: {lengths.size: length >= 17, size_class: adult}
