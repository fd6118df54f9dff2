- sharp:
    path: models/sharp
    class: td
- blurred:
    path: models/blurred
    class: td
- flat:
    path: models/flat.dat
