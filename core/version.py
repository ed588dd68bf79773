"""The version of fetcard, as written into every card and manifest, and of the files that it stores."""

from typing import Final

VERSION = "0.3.0"
#: Rises only when an earlier fetcard would misread a new file. Added keys do not change it.
FORMAT: Final = 1
