# yaml-language-server: $schema=parameters.schema.json
# A handline logbook: trips chosen by their other species, a random vessel, and a fit by likelihood.
# The data are simulated, by simulate/reef.py.
template: fishery
species: Red Grouper
scientific_name: Epinephelus morio
survey: Simulated Handline Logbook Program
authors: [The cpue developers]
document_number: EXAMPLE-WP-07
simulated: true
sampling_unit: trip

data: data/grouper_logbook_trips.csv
vessel: vessel
catch_table:                 # a row for each species that a trip landed
  data: data/grouper_logbook_landings.csv
  join: [trip]
  keep: species == "red grouper"
catch: pounds
catch_units: pounds
effort: line_hours
effort_units: line hours
cpue_units: pounds per line hour

targeting: {min_percent: 1}  # by all the other species of the catch table

variables:
  area: {}
  season:
    from: month
    groups: {Winter: [1, 2, 3], Spring: [4, 5, 6], Summer: [7, 8, 9], Fall: [10, 11, 12]}
  crew: {label: crew size}
  vessel: {type: random}

estimation: likelihood
selection: aic
margins: predicted
