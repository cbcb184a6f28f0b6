# yaml-language-server: $schema=parameters.schema.json
# The three sandbar examples side by side, and combined into one index (docs/indices.md):
#
#     cpue run parameters/sandbar_indices.yaml
#
template: indices
species: Sandbar Shark
scientific_name: Carcharhinus plumbeus
authors: [The cpue developers]
document_number: EXAMPLE-WP-09
simulated: true
text:
  introduction: >
    Three simulated programs catch Sandbar Sharks: a research survey, a directed bottom longline fishery in two periods,
    and a pelagic longline fishery. Each was simulated with a stock of its own, so they need not agree.

indices:                     # each is fitted, unless `cpue run` has left results for it that are up to date
  - {parameters: sandbar_longline.yaml, name: Longline survey}
  - {parameters: sandbar_observer.yaml, name: Bottom longline}                   # both of its periods
  - {parameters: sandbar_pelagic.yaml, analysis: full, name: Pelagic longline}   # its two analyses share sets, so take one
  # Another lab's indices come from a table:
  # - {data: others.xlsx, series: fleet, year: year, index: cpue, cv: cv}

combine: hierarchical        # or none
