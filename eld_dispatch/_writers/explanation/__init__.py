"""The words of `eld why`. A cause is named only if the audit finds it binding, and the prices pull against it."""
