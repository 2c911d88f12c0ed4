"""Rate making: the Grid Management Charge, the access charge and the forecast fee, with workpapers."""
