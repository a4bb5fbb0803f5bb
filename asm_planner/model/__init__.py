"""Problems, cuts and plans: immutable, validated, in SI units."""
