# R50 in the full 3D box.
extends: [QA10-3DF, R50]
