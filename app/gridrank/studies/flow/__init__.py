"""`flow`: one state of one grid."""
