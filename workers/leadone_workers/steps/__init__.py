"""Long recordings and streams, as steps that any worker can take and that are safe to repeat.

An upload is prepared, analysed in batches and merged. A stream advances as parts come, and once closed is
analysed afresh like an upload, which is why the two give the same result.
"""
