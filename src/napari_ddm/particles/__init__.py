"""What a DICF says about particles without a model: their MSD, the moduli, and their sizes."""
