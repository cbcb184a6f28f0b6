-- Reads a JSON list of {format, text}, each on its own, so that a fault in one cell cannot spill into the next.
function Reader(input)
  local blocks = {}
  for _, chunk in ipairs(pandoc.json.decode(tostring(input), false)) do
    -- Without a final line break, a table would lose its last row.
    table.insert(blocks, pandoc.Div(pandoc.read(chunk.text .. "\n", chunk.format).blocks))
  end
  return pandoc.Pandoc(blocks)
end
