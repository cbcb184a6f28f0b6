# yaml-language-server: $schema=parameters.schema.json
# A paper for each species of a catch table, and a report that sets them side by side:
#
#     cpue sweep parameters/species_sweep.yaml
#
# Where each species has a column of its own, list the columns under each_species and leave out catch and catch_table.
template: fishery
survey: Simulated Bottom Longline Observer Program
authors: [The cpue developers]
simulated: true

data: data/sandbar_observer_sets.csv
year: year(date)
vessel: vessel
catch_table: {data: data/sandbar_observer_catch.csv, join: [set]}
catch: kept + released
effort: hooks
effort_units: hooks
per: 10000
cpue_units: sharks per 10,000 hooks
filters:
  - {keep: year(date) <= 2015, reason: after the fishery changed}
variables:
  area: {}
  quarter: {from: quarter(date)}
  depth: {from: (set_depth + haul_depth) / 2, breaks: [100, 200, 300], units: ft}

species_column: species      # the catch table's column
each_species:                # its value: the common name, or any keys to change
  SANDBAR: {species: Sandbar Shark, scientific_name: Carcharhinus plumbeus}
  BLACKTIP: Blacktip Shark
  TIGER: Tiger Shark
