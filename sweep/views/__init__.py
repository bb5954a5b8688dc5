"""Pictures and reports. `panels` decides what is drawn, and the others draw it."""
