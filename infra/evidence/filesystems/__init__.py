"""The partitions and volumes of a disk, whatever image holds it."""
