# yaml-language-server: $schema=parameters.schema.json
# The trawl survey of seabass_trawl.yaml, as a generalized additive model. docs/smooths.md explains it. In R it would be
#     gam(seabass / swept_km2 ~ factor(year) + s(depth) + s(longitude, latitude), family = tw(), method = "REML")
# The data are simulated, by simulate/seabass_trawl.py.
species: Black Sea Bass
scientific_name: Centropristis striata
survey: Simulated Shelf Trawl Survey
authors: [The cpue developers]
document_number: EXAMPLE-WP-10
simulated: true
sampling_unit: tow

data: data/seabass_trawl_tows.csv
catch: seabass
catch_units: kg
effort: swept_km2
effort_units: km² swept
cpue_units: kg per km²
filters:                     # one surface serves all years, so it cannot follow the stock into ground that was missed
  - {keep: "year not in [2019, 2023, 2024]", reason: the survey missed the north in that year}
domain: {data: data/seabass_trawl_cells.csv, area: km2}   # with each cell's position and depth

variables:
  depth: {type: smooth, units: m}
  position: {type: smooth, from: [longitude, latitude]}

family: tweedie
selection: none
terms: [year, depth, position]
