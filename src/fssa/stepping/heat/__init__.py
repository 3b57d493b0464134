"""The temperature of the ice, as (columns, levels) values from the bed up."""
