"""An interpreter for part of GSQL, and a stand-in for TigerGraph's HTTP API.

It is a test aid, never a back end. What TigerGraph documents, it does. What TigerGraph leaves
open, it makes as awkward as it can, or rejects. Everything outside grammar.lark is rejected.

TigerGraph's own queries take some of those liberties, so tools/gsql/examples.py runs them with
`strict` off. That lifts the refusals. Whatever both modes accept, they run by the same code.
"""
