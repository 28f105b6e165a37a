# moved
from raingrid.engine.workers import check_workers, use_scheduler, worker_count  # noqa: F401
