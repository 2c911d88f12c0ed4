"""What is remembered for the user between commands: the files that we wrote, and each market's books."""

import platformdirs

from settlement.storage.folder import Folder


def user_state() -> Folder:
    return Folder(platformdirs.user_state_path("settlement", appauthor=False), private=True)
