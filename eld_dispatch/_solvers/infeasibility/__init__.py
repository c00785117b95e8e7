"""Why a case has no dispatch, in words."""
