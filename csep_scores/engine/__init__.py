"""What evaluations are built from. All private: plug-ins reach it through `registry`."""
