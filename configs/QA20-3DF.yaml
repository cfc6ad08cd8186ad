# QA20 in the full 3D box.
extends: [QA10-3DF, QA20]
