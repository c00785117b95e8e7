"""pandapower networks → System. These modules import pandapower, which takes seconds."""
