"""Everything that is needed only to open what earlier releases saved.

| Format | Release | What is done on opening |
|---|---|---|
| 1, 2 | 0.1, 0.2 | Later fields take their defaults, and the account is worded from the others |
| 3 | 0.3 | The account is worded from the constants that it kept under "facts" |

A fit that R stored holds the same fields, except one of release 0.1: see `r_objects`. The journal
of a study has had one format throughout, and needs no migration.
"""
