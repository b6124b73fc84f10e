"""A strict interpreter for the GSQL that gsql/ uses, and a stand-in for TigerGraph's HTTP API.

It is a test aid, never a back end. What TigerGraph documents, it does. What TigerGraph leaves
open, it makes as awkward as it can, or rejects. Everything outside grammar.lark is rejected.
"""
