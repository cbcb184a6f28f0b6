species: Cod
survey: Test Survey
simulated: true
date: 1 December 2026
data: sets.csv
catch: catch
effort: hooks
per: 100
cpue_units: fish per 100 hooks
variables: {area: {}, depth: {type: continuous, units: m}, bait: {}}
filters: [{keep: hooks > 80, reason: too few hooks}]
