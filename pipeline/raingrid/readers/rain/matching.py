# moved
from raingrid.readers.matching import Matcher, with_ids_of_records, with_namesakes_apart  # noqa: F401
