# R50 in the slim 3D box.
extends: [QA10-3DS, R50]
