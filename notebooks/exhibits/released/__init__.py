"""Only for users' copies of released chapters. No current chapter imports from here.

`regimetest.pipeline.moved` seeks an old name here first, and then in the module of the same name
one folder up. So when the chapters stop using a function, or change it, its old form moves here.
"""
