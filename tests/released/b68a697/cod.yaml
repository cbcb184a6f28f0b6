species: Cod
survey: Test Survey
simulated: true
date: 1 March 2026
data: sets.csv
catch: catch
effort: hooks
variables: {area: {}, depth: {type: continuous}}
text: {discussion: 'See [the index](#table-index).'}
