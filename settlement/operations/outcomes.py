"""The XCom keys under which tasks say what came of them. The pages and the run's note show these."""

# What a task did, in a sentence.
OUTCOME = "outcome"
# Why a run that succeeds has issued no invoices.
NOT_BILLED = "not_billed"
# The cause of a refusal, in one line.
REFUSAL = "refusal"
# For bad input or a slip: the name of the kept `report`, and the `codes` that `summaries` gives.
PROBLEMS = "problems"
# That of the dry run for which approval is asked.
FINGERPRINT = "fingerprint"
