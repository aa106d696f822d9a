"""What every front end shares. A host translates its own objects, and the driver does the rest."""
