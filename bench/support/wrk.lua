-- Sends one file's bytes and compares every reply with another's. Arguments: BODY_FILE EXPECTED_FILE METHOD
local function read(name)
  local file = assert(io.open(name, "rb"))
  local content = file:read("*a")
  file:close()
  return content
end

local threads = {}
function setup(thread)
  table.insert(threads, thread)
end

local expected
function init(args)
  wrk.method = args[3]
  wrk.body = read(args[1])
  expected = read(args[2])
  wrong = 0
end

function response(status, _, body)
  if status ~= 200 or body ~= expected then
    wrong = wrong + 1
    example = example or (status .. " " .. string.sub(body or "", 1, 300))
  end
end

function done(summary, latency)
  local wrong = 0
  for _, thread in ipairs(threads) do
    wrong = wrong + thread:get("wrong")
    if thread:get("example") then print("A wrong reply: " .. thread:get("example")) end
  end
  local errors = summary.errors
  print(string.format(
    '{"answered":%d,"microseconds":%d,"p50":%d,"p99":%d,"wrong":%d,"socketErrors":%d}',
    summary.requests, summary.duration, latency:percentile(50), latency:percentile(99), wrong,
    errors.connect + errors.read + errors.write + errors.timeout))
end
