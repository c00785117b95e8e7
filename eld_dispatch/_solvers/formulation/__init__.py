"""The balance and the running costs in a `Model`, in the forms that the methods need, and the prices that come out."""
