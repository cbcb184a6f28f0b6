species: Cod
survey: Test Survey
simulated: true
date: 1 March 2026
data: sets.csv
catch: catch
effort: hooks
variables: {area: {}, depth: {type: continuous}}
grid: {family: [delta_lognormal, delta_gamma]}
