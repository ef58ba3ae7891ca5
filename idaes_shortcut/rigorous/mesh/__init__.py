"""Makes a MESHColumn of any column, and studies one stage by stage."""
