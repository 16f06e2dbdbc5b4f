"""Where things live in Redis. Stored data outlives releases, so none of these names may change."""

from typing import Literal

# The stored field and the metrics' label that name a queue are called "lane".
JobQueueName = Literal["short", "long"]
JOB_QUEUES: tuple[JobQueueName, ...] = ("short", "long")
# These hold steps, not whole jobs: those of recordings in the blob store, and those of streams.
StepQueueName = Literal["batch", "live"]
STEP_QUEUES: tuple[StepQueueName, ...] = ("batch", "live")
QueueName = JobQueueName | StepQueueName
QUEUES: tuple[QueueName, ...] = (*JOB_QUEUES, *STEP_QUEUES)

# Prefixes, each followed by what the comment names.
ANALYSIS = "leadone:analysis:"  # id -> hash, read by `records.StoredAnalysis`
RECORDING = "leadone:recording:"  # id -> `records.pack_recording`
IDEMPOTENCY = "leadone:idempotency:"  # digest of client and key -> id
QUEUE = "leadone:queue:"  # queue -> Redis stream of ids, each removed when its job or step ends
SCHEDULE = "leadone:schedule:"  # webhook name -> ids, scored by when they are due in ms
LISTING = "leadone:listing:"  # client -> its analyses, as "<created_at> <id>", in the order of that text
RATE = "leadone:rate:"  # client -> when its allowance is whole again
STREAM = "leadone:stream:"  # id -> hash, read by `records.StoredStream`
PARTS = "leadone:parts:"  # a stream's id -> hash of part number -> digest
STREAMING = "leadone:streaming:"  # client -> ids of its open streams
UPLOADING = (
    "leadone:uploading:"  # client -> ids of its uploads under way, scored by when their lease ends in ms
)

WORKERS = "leadone:workers"  # worker names, scored by when their heartbeat runs out in ms
EXPIRIES = "leadone:expiries"  # "<created_at> <id> <client>", scored by when the analysis expires in ms
UNFINISHED = (
    "leadone:unfinished"  # ids that are being worked in steps, scored by when they were accepted in ms
)
IDLE_STREAMS = "leadone:idle-streams"  # ids of open streams, scored by when they close by themselves in ms
ERASURES = "leadone:erasures"  # "<prefix of blobs> <their store>", scored by when to erase them in ms
COUNTERS = "leadone:counters"  # hash, written through `counters.Counts`
WEBHOOKS = "leadone:webhooks"  # hash of webhook name -> digest of the URL that answered 410, or ""
FINISHED = "leadone:finished"  # channel: an id and, unless it was erased, its hash, all parted by NULs

# Leases go by idle time alone, so all workers share one consumer and none is left behind by a crash.
GROUP = "workers"
CONSUMER = "worker"
DELIVERY_FIELD = "delivery:"
