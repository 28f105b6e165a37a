# moved
from raingrid.readers.contents import (  # noqa: F401
    ROW_TYPES,
    Absent,
    Contents,
    Description,
    Finding,
    Rows,
    Station,
)
