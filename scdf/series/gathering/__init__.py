"""From what a user gives to the dates of a series. `search` needs neither the core nor OpenCV."""
