"""The most that the readers take. Each is far above an ISO's day, and is checked before the work is done."""

FILE_BYTES = 2**30
UNZIPPED_BYTES = 2**30
# Real downloads unzip to some 25 times their size. A small archive is held to no ratio.
UNZIPPED_RATIO = 200
SMALL_ARCHIVE_BYTES = 2**24
ARCHIVE_MEMBERS = 10_000
XML_DEPTH = 32
# The intervals of one MarketAwards reply, which wait in memory for their other schedule types.
XML_AWARDS = 1_000_000
ROWS = 20_000_000
COLUMNS = 256
CELLS = 100_000_000
SHEET_CELLS = 20_000_000
# A workbook holds a text once, however many cells show it.
WORKBOOK_TEXT_BYTES = 2**27
LINE_BYTES = 100_000
ID_CHARACTERS = 500
TEXT_CHARACTERS = 10_000

# Digits before the decimal point. With its decimals, every value fits a 64-bit integer.
MONEY_DIGITS = 12
QUANTITY_DIGITS = 10
PRICE_DIGITS = 7
INTEGER_DIGITS = 9
