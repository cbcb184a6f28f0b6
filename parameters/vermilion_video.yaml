# yaml-language-server: $schema=parameters.schema.json
# A reef video survey with zero-inflated counts, and terms chosen by AIC.
# The data are simulated, by simulate/reef.py.
species: Vermilion Snapper
scientific_name: Rhomboplites aurorubens
survey: Simulated Reef Video Survey
authors: [The cpue developers]
document_number: EXAMPLE-WP-06
simulated: true
sampling_unit: drop

data: data/vermilion_video_drops.csv
catch: vermilion             # every video is read for the same time, so there is no effort
cpue_units: fish per drop

variables:
  depth: {type: spline, df: 3, units: m}
  relief: {groups: {Low: low, Moderate: moderate, High: high}}
  clarity: {groups: {Poor: poor, Fair: fair, Good: good}, label: water clarity}
  current: {label: current direction}

family: zero_inflated_negative_binomial   # fitted by likelihood, with the mean over the drops as its index
selection: aic
compare_families: [negative_binomial, zero_inflated_poisson]
diagnostics: [residuals]
