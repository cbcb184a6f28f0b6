# yaml-language-server: $schema=parameters.schema.json
# An index by quarter, with one quarter missed.
# The data are simulated, by simulate/menhaden_gillnet.py.
species: Gulf Menhaden
scientific_name: Brevoortia patronus
survey: Simulated Bay Gillnet Survey
authors: [The cpue developers]
document_number: EXAMPLE-WP-11
simulated: true
text:
  survey_design: >
    In every month, a gillnet was set for about an hour at random sites in three parts of the bay.

data: data/menhaden_gillnet_sets.csv
year: year(date)
time_step: {from: quarter(date), per_year: 4}
catch: menhaden
effort: hours
effort_units: net hours
cpue_units: fish per net hour

area: bay
variables:
  bay: {label: part of the bay}
  tide: {}
margins: predicted
