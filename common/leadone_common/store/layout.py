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
# Why a step can go no further for now.
StallCause = Literal["disk_full", "blob_store"]

# Prefixes, each followed by what the comment names. An account is a client's name, or a `users.User`'s.
ANALYSIS = "leadone:analysis:"  # id -> hash, read by `records.StoredAnalysis`
AUDIT = "leadone:audit:"  # id -> hash, read by `audit.trail_of`
REVIEW = "leadone:review:"  # id -> hash of its versions, read by `reviews.Reviews`
RECORDING = "leadone:recording:"  # id -> `records.pack_recording`
IDEMPOTENCY = "leadone:idempotency:"  # digest of account and key -> id
QUEUE = "leadone:queue:"  # queue -> Redis stream of ids, each removed when its job or step ends
SCHEDULE = "leadone:schedule:"  # webhook name -> ids, scored by when they are due in ms
PENDING_SINCE = "leadone:pending-since:"  # webhook name -> those ids, scored by when first due in ms
STALLED = "leadone:stalled:"  # `StallCause` -> ids, scored by when their steps stalled in ms
TEMPORARY_ROOM = "leadone:temporary-room:"  # worker name -> the bytes that its TMPDIR can take
LISTING = "leadone:listing:"  # account -> its analyses, as "<created_at> <id>", in the order of that text
WORKLIST = "worklist:"  # account; this names a listing, whose members `listing.py` describes
RATE = "leadone:rate:"  # account -> when its allowance is whole again
STREAM = "leadone:stream:"  # id -> hash, read by `records.StoredStream`
PARTS = "leadone:parts:"  # a stream's id -> hash of part number -> digest
STREAMING = "leadone:streaming:"  # account -> ids of its open streams
UPLOADING = "leadone:uploading:"  # account -> ids of its open uploads, scored by their lease's end in ms

WORKERS = "leadone:workers"  # worker names, scored by when their heartbeat runs out in ms
EXPIRIES = "leadone:expiries"  # "<created_at> <id> <account>", scored by when the analysis expires in ms
UNFINISHED = "leadone:unfinished"  # ids being worked in steps, scored by when they were accepted in ms
IDLE_STREAMS = "leadone:idle-streams"  # ids of open streams, scored by when they close by themselves in ms
ERASURES = "leadone:erasures"  # "<prefix of blobs> <their store>", scored by when to erase them in ms
ERASURES_BEGUN = "leadone:erasures-begun"  # those tried and not yet done, scored by when they fell due in ms
SIGNED = "leadone:signed"  # "<id> <version>" of the signatures that no worker has seen yet
COUNTERS = "leadone:counters"  # hash, written through `counters.Counts`
WEBHOOKS = "leadone:webhooks"  # hash of webhook name -> digest of the URL that answered 410, or ""
FINISHED = "leadone:finished"  # channel: an id and, unless it was erased, its hash, all parted by NULs

# Leases go by idle time alone, so all workers share one consumer and none is left behind by a crash.
GROUP = "workers"
CONSUMER = "worker"
DELIVERY_FIELD = "delivery:"
OUTBOX_FIELD = "outbox:"
