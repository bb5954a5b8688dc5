"""The workbench: a page in the browser that edits a config, and shows what comes of it.

The server only guards, keeps files and relays. Two helper processes compute: one follows the form,
and one runs whole jobs. So a cancelled or overlong job is ended by ending its process.
"""
