# Where print and computation are known to differ, and what must be computed there. See docs/paper.md.
figure2:
  - reason: The text says over 1.4, but no point of the 30 x 30 grid reaches it.
    computed:
      "X2, worst ratio": "1.380"
table3:
  - reason: >-
      At power 0.88 another design is A- and E-admissible. All three criteria give the printed one at 0.8815,
      the power of the proposed design.
    computed:
      "w=0.5: A-optimal": "00111|00111|11112|11222|12222|22222"
      "w=0.5: E-optimal": "00111|00111|11112|11222|12222|22222"
table4:
  - reason: The w=0.5 columns have less than the stated power of 0.88. They are optimal at 0.83.
    computed:
      "D, w=0.5: D-optimal": "000012|000012|001122|012222|012222 (m=7)"
      "A/E, w=0.5: A-optimal": "000012|000112|001122|012222|012222 (m=7)"
      "A/E, w=0.5: E-optimal": "000012|000112|001122|011222|012222 (m=7)"
  - reason: The A/E matrix is misprinted. Its figures belong to the one whose fourth row is 001122, used here.
    computed:
      "A/E, w=0: crit_d of the printed matrix": "1.679e-3"
      "A/E, w=0.5: crit_d of the printed matrix": "3.931e-3"
  - reason: One change repeats that of another column. The printed 3.973 over 3.090 is 1.286.
    computed:
      "A/E, w=0.5: crit_d, % change": "+28.6"
table5: &singular
  - reason: A cluster mean correlation of 1 makes the covariance singular, and is refused.
    computed:
      "E(rho)=1.00": refused
table6:
  - reason: None of the three results of the paper's stochastic search is optimal.
    computed:
      "D: D-optimal": "00000011|00001123|00123333|01111222|11222333|22333333"
      "A: A-optimal": "00000011|00001122|00123333|11112222|11222233|22333333"
      "E: E-optimal": "00000013|00001122|00111222|02333333|11122233|11223333"
  - reason: The changes in power do not follow from the printed powers. For one, 0.992 over 0.852 is 1.164.
    computed:
      "D: power_2, % change": "+16.4"
      "D: power_3, % change": "+16.2"
      "A: power_2, % change": "+16.9"
      "A: power_3, % change": "+15.5"
      "E: power_2, % change": "+16.1"
      "E: power_3, % change": "+16.1"
table8: *singular
table9: *singular
