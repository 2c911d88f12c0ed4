"""The ISO's statements as a participant keeps them: their files, rows and versions."""
